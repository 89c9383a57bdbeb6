#include "textflag.h"
#include "neon_arm64.h"

// Sums are kept in four groups of sixteen float32 or eight float64.
#define SUMS0 [V16.S4, V17.S4, V18.S4, V19.S4]
#define SUMS1 [V20.S4, V21.S4, V22.S4, V23.S4]
#define SUMS2 [V24.S4, V25.S4, V26.S4, V27.S4]
#define SUMS3 [V28.S4, V29.S4, V30.S4, V31.S4]
#define FACTORS [V0.S4, V1.S4, V2.S4, V3.S4]

// MLA_GROUP adds FACTORS times register x to a group.
#define MLA_GROUP(MLA, group, x) MLA(16+4*group, 0, x); MLA(17+4*group, 1, x); MLA(18+4*group, 2, x); MLA(19+4*group, 3, x)
#define CLEAR16(group) COPY4(16+4*group, 8); COPY4(17+4*group, 8); COPY4(18+4*group, 8); COPY4(19+4*group, 8)

// TILE loads a tile's arguments and zeroes V8.
#define TILE \
	MOVD k+0(FP), R3; MOVD a+8(FP), R0; MOVD aCol+16(FP), R4; MOVD b+24(FP), R1; \
	MOVD ldb+32(FP), R5; MOVD c+40(FP), R2; MOVBU accumulate+48(FP), R6; MOVBU double+49(FP), R15; \
	VEOR V8.B16, V8.B16, V8.B16

// ROW adds FACTORS times the element at pointer to a group, and moves on.
// ROWS1 and ROWS4 are one step along k.
#define ROW(MLA, LANES, group, pointer, V, x) VLD1R (pointer), [V.LANES]; ADD R4, pointer; MLA_GROUP(MLA, group, x)
#define ROWS1(MLA, LANES) VLD1.P (R1)(R5), FACTORS; ROW(MLA, LANES, 0, R0, V4, 4)
#define ROWS4(MLA, LANES) \
	ROWS1(MLA, LANES); ROW(MLA, LANES, 1, R9, V5, 5); ROW(MLA, LANES, 2, R10, V6, 6); ROW(MLA, LANES, 3, R11, V7, 7)

// SWEEP takes all k steps, in the precision asked for.
#define SWEEP(ROWS) \
	CBNZ R15, doubles; \
singles: \
	ROWS(MLA4, S4); \
	SUB $1, R3; CBNZ R3, singles; \
	B done; \
doubles: \
	ROWS(MLA2, D2); \
	SUB $1, R3; CBNZ R3, doubles; \
done:

TEXT ·tile1NEON(SB), NOSPLIT, $0-50
	TILE
	CLEAR16(0)
	CBZ R6, sweep
	VLD1 (R2), SUMS0
sweep:
	SWEEP(ROWS1)
	VST1 SUMS0, (R2)
	RET

TEXT ·tile4NEON(SB), NOSPLIT, $0-72
	TILE
	MOVD aRow+56(FP), R7
	MOVD ldc+64(FP), R8
	ADD R7, R0, R9; ADD R7, R9, R10; ADD R7, R10, R11
	ADD R8, R2, R12; ADD R8, R12, R13; ADD R8, R13, R14
	CLEAR16(0); CLEAR16(1); CLEAR16(2); CLEAR16(3)
	CBZ R6, sweep
	VLD1 (R2), SUMS0; VLD1 (R12), SUMS1; VLD1 (R13), SUMS2; VLD1 (R14), SUMS3
sweep:
	SWEEP(ROWS4)
	VST1 SUMS0, (R2); VST1 SUMS1, (R12); VST1 SUMS2, (R13); VST1 SUMS3, (R14)
	RET

#define WEIGHTS(group) VLD1.P 64(R1), FACTORS; MLA_GROUP(MLA4, group, 4)

TEXT ·panel64NEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R2
	MOVD x_base+24(FP), R0
	MOVD x_len+32(FP), R3
	MOVD panel_base+48(FP), R1
	VLD1.P 64(R1), SUMS0; VLD1.P 64(R1), SUMS1; VLD1.P 64(R1), SUMS2; VLD1.P 64(R1), SUMS3
	CBZ R3, done
loop:
	VLD1R.P 4(R0), [V4.S4]
	WEIGHTS(0); WEIGHTS(1); WEIGHTS(2); WEIGHTS(3)
	SUB $1, R3; CBNZ R3, loop
done:
	VST1.P SUMS0, 64(R2); VST1.P SUMS1, 64(R2); VST1.P SUMS2, 64(R2); VST1 SUMS3, (R2)
	RET

TEXT ·dotNEON(SB), NOSPLIT, $0-52
	MOVD a_base+0(FP), R0
	MOVD a_len+8(FP), R3
	MOVD b_base+24(FP), R1
	VEOR V8.B16, V8.B16, V8.B16
	CLEAR16(0)
sixteens:
	CMP $16, R3; BLT singles
	VLD1.P 64(R0), FACTORS
	VLD1.P 64(R1), [V4.S4, V5.S4, V6.S4, V7.S4]
	MLA4(16, 0, 4); MLA4(17, 1, 5); MLA4(18, 2, 6); MLA4(19, 3, 7)
	SUB $16, R3; B sixteens
singles:
	CBZ R3, done
	FMOVS.P 4(R0), F0; FMOVS.P 4(R1), F4
	MLA4(16, 0, 4)
	SUB $1, R3; B singles
done:
	ADD4(16, 16, 17); ADD4(18, 18, 19); ADD4(0, 16, 18)
	PAIRS4(0, 0, 0); PAIRS4(0, 0, 0)
	FMOVS F0, ret+48(FP)
	RET
