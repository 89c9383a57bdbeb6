// Instructions on four float32 lanes, most of which Go's assembler lacks.
// Operands are vector register numbers in Arm's order, destination first.
#define ENCODE(op, d, n, m) WORD $((op) | ((m)<<16) | ((n)<<5) | (d))

#define ADD4(d, n, m)   ENCODE(0x4E20D400, d, n, m) // FADD: d = n + m
#define SUB4(d, n, m)   ENCODE(0x4EA0D400, d, n, m) // FSUB: d = n - m
#define MUL4(d, n, m)   ENCODE(0x6E20DC00, d, n, m) // FMUL: d = n * m
#define DIV4(d, n, m)   ENCODE(0x6E20FC00, d, n, m) // FDIV: d = n / m
#define MLA4(d, n, m)   ENCODE(0x4E20CC00, d, n, m) // FMLA: d += n * m
#define MLS4(d, n, m)   ENCODE(0x4EA0CC00, d, n, m) // FMLS: d -= n * m
#define MAX4(d, n, m)   ENCODE(0x4E20F400, d, n, m) // FMAX, which keeps a NaN
#define MIN4(d, n, m)   ENCODE(0x4EA0F400, d, n, m) // FMIN, which keeps a NaN
#define PAIRS4(d, n, m) ENCODE(0x6E20D400, d, n, m) // FADDP: sums of neighbours
#define SQRT4(d, n)     ENCODE(0x6EA1F800, d, n, 0) // FSQRT
#define NEG4(d, n)      ENCODE(0x6EA0F800, d, n, 0) // FNEG
#define CEIL4(d, n)     ENCODE(0x4EA18800, d, n, 0) // FRINTP
#define COPY4(d, n)     ENCODE(0x4EA01C00, d, n, n) // MOV

#define MLA2(d, n, m) ENCODE(0x4E60CC00, d, n, m) // FMLA on two float64 lanes

// EACH runs STEP over R3 elements and returns: four at a time, then singly in
// the lowest lane. STEP takes the move instruction and its size in bytes.
#define EACH(STEP) \
fours: \
	CMP $4, R3; BLT singles; \
	STEP(FMOVQ.P, 16); \
	SUB $4, R3; B fours; \
singles: \
	CBZ R3, done; \
	STEP(FMOVS.P, 4); \
	SUB $1, R3; B singles; \
done: \
	RET
