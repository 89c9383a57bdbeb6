#include "textflag.h"
#include "neon_arm64.h"

// The registers that CONSTANTS fills from neonConstants.
#define LOWEST 16
#define SHIFT 17
#define LOG2E 18
#define LN2HIGH 19
#define LN2LOW 20
#define TAYLOR(power) (28-power)
#define ONE 27
#define TWO 28
#define HIGHEST 29
#define ZERO 30
#define CONSTANTS \
	MOVD $·neonConstants(SB), R4; \
	VLD4R.P 16(R4), [V16.S4, V17.S4, V18.S4, V19.S4]; \
	VLD4R.P 16(R4), [V20.S4, V21.S4, V22.S4, V23.S4]; \
	VLD4R.P 16(R4), [V24.S4, V25.S4, V26.S4, V27.S4]; \
	VLD3R (R4), [V28.S4, V29.S4, V30.S4]

#define HORNER(d, sum, power) COPY4(d, TAYLOR(power)); MLA4(d, sum, 1)

// REDUCE writes V1, at most 89, as n·ln 2 + r. It leaves expm1(r) in V1 and
// 2^(n-1) in V2, since 2^n overflows before the exponential does.
#define REDUCE \
	MAX4(1, 1, LOWEST); \
	COPY4(2, SHIFT); MLA4(2, 1, LOG2E); SUB4(3, 2, SHIFT); \
	VSHL $23, V2.S4, V2.S4; \
	MLS4(1, 3, LN2HIGH); MLS4(1, 3, LN2LOW); \
	HORNER(3, TAYLOR(7), 6); HORNER(4, 3, 5); HORNER(3, 4, 4); \
	HORNER(4, 3, 3); HORNER(3, 4, 2); HORNER(4, 3, 1); \
	MUL4(1, 1, 4)

// EXP sets V1 to exp(V1).
#define EXP MIN4(1, 1, HIGHEST); REDUCE; COPY4(3, TWO); MLA4(3, 1, TWO); MUL4(1, 3, 2)

// EXPM1 sets V3 to exp(V1) - 1 for V1 ≤ 0, keeping its accuracy near zero.
#define EXPM1 REDUCE; ADD4(2, 2, 2); SUB4(3, 2, ONE); MLA4(3, 1, 2)

// TANH is e/(e+2) with the sign of V0, where e = expm1(-2|V0|). V31 holds the
// sign bit.
#define TANH \
	VORR V31.B16, V0.B16, V1.B16; ADD4(1, 1, 1); EXPM1; \
	ADD4(4, 3, TWO); DIV4(3, 3, 4); VBIT V31.B16, V0.B16, V3.B16

// OVERLOGISTIC sets V0 to top/(1+exp(-V0)).
#define OVERLOGISTIC(top) NEG4(1, 0); EXP; ADD4(1, 1, ONE); DIV4(0, top, 1)

#define UNARY MOVD dst_base+0(FP), R0; MOVD dst_len+8(FP), R3; MOVD src_base+24(FP), R1; CONSTANTS
#define BINARY MOVD dst_base+0(FP), R0; MOVD dst_len+8(FP), R3; MOVD a_base+24(FP), R1; MOVD b_base+48(FP), R2

#define RELU_STEP(MOVE, size) MOVE size(R1), F0; MAX4(0, 0, ZERO); MOVE F0, size(R0)
TEXT ·reluNEON(SB), NOSPLIT, $0-48
	UNARY
	EACH(RELU_STEP)

#define EXP_STEP(MOVE, size) MOVE size(R1), F1; EXP; MOVE F1, size(R0)
TEXT ·expNEON(SB), NOSPLIT, $0-48
	UNARY
	EACH(EXP_STEP)

#define TANH_STEP(MOVE, size) MOVE size(R1), F0; TANH; MOVE F3, size(R0)
TEXT ·tanhNEON(SB), NOSPLIT, $0-48
	UNARY
	NEG4(31, ZERO)
	EACH(TANH_STEP)

#define SIGMOID_STEP(MOVE, size) MOVE size(R1), F0; OVERLOGISTIC(ONE); MOVE F0, size(R0)
TEXT ·sigmoidNEON(SB), NOSPLIT, $0-48
	UNARY
	EACH(SIGMOID_STEP)

#define SWISH_STEP(MOVE, size) MOVE size(R1), F0; OVERLOGISTIC(0); MOVE F0, size(R0)
TEXT ·swishNEON(SB), NOSPLIT, $0-48
	UNARY
	EACH(SWISH_STEP)

#define ELU_STEP(MOVE, size) MOVE size(R1), F0; MIN4(1, 0, ZERO); MAX4(0, 0, ZERO); EXPM1; MLA4(0, 3, 31); MOVE F0, size(R0)
TEXT ·eluNEON(SB), NOSPLIT, $0-52
	UNARY
	FMOVS alpha+48(FP), F31
	VDUP V31.S[0], V31.S4
	EACH(ELU_STEP)

#define ADD_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; ADD4(0, 0, 1); MOVE F0, size(R0)
TEXT ·addNEON(SB), NOSPLIT, $0-72
	BINARY
	EACH(ADD_STEP)

#define SUB_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; SUB4(0, 0, 1); MOVE F0, size(R0)
TEXT ·subNEON(SB), NOSPLIT, $0-72
	BINARY
	EACH(SUB_STEP)

#define MUL_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; MUL4(0, 0, 1); MOVE F0, size(R0)
TEXT ·mulNEON(SB), NOSPLIT, $0-72
	BINARY
	EACH(MUL_STEP)

#define DIV_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; DIV4(0, 0, 1); MOVE F0, size(R0)
TEXT ·divNEON(SB), NOSPLIT, $0-72
	BINARY
	EACH(DIV_STEP)

#define TANHGRAD_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; COPY4(2, ONE); MLS4(2, 1, 1); MUL4(0, 0, 2); MOVE F0, size(R0)
TEXT ·tanhGradNEON(SB), NOSPLIT, $0-72
	BINARY
	CONSTANTS
	EACH(TANHGRAD_STEP)

#define RELUGRAD_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; MAX4(1, 1, ZERO); MIN4(1, 1, ONE); CEIL4(1, 1); MUL4(0, 0, 1); MOVE F0, size(R0)
TEXT ·reluGradNEON(SB), NOSPLIT, $0-72
	BINARY
	CONSTANTS
	EACH(RELUGRAD_STEP)

#define AXPY_STEP(MOVE, size) MOVE size(R1), F0; MOVE size(R2), F1; MLA4(0, 1, 2); MOVE F0, size(R0)
TEXT ·axpyNEON(SB), NOSPLIT, $0-56
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	FMOVS alpha+24(FP), F2
	MOVD x_base+32(FP), R2
	MOVD R0, R1
	VDUP V2.S[0], V2.S4
	EACH(AXPY_STEP)

// V8 to V12 hold the scalar arguments, and V13 and V14 one minus each beta.
#define ADAM_STEP(MOVE, size) \
	MOVE size(R0), F0; MOVE size(R1), F1; MOVE size(R2), F2; MOVE size(R5), F3; \
	MUL4(1, 1, 12); \
	MUL4(2, 2, 9); MLA4(2, 1, 13); \
	MUL4(3, 3, 10); MUL4(4, 1, 14); MLA4(3, 4, 1); \
	SQRT4(4, 3); ADD4(4, 4, 11); MUL4(5, 2, 8); DIV4(5, 5, 4); SUB4(0, 0, 5); \
	MOVE F0, size(R6); MOVE F2, size(R7); MOVE F3, size(R8)
TEXT ·adamNEON(SB), NOSPLIT, $0-116
	MOVD param_base+0(FP), R0
	MOVD param_len+8(FP), R3
	MOVD grad_base+24(FP), R1
	MOVD m_base+48(FP), R2
	MOVD v_base+72(FP), R5
	MOVD R0, R6; MOVD R2, R7; MOVD R5, R8
	FMOVS step+96(FP), F8; VDUP V8.S[0], V8.S4
	FMOVS beta1+100(FP), F9; VDUP V9.S[0], V9.S4
	FMOVS beta2+104(FP), F10; VDUP V10.S[0], V10.S4
	FMOVS eps+108(FP), F11; VDUP V11.S[0], V11.S4
	FMOVS gradScale+112(FP), F12; VDUP V12.S[0], V12.S4
	CONSTANTS
	SUB4(13, ONE, 9); SUB4(14, ONE, 10)
	EACH(ADAM_STEP)
