//go:build !purego

#include "textflag.h"

// These routines put text into rows and take it out again.

// func neonSplitPlanes(dst, src *byte, rows int)
TEXT ·neonSplitPlanes(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD rows+16(FP), R2

nextRow:
	VLD4.P 64(R1), [V0.B16, V1.B16, V2.B16, V3.B16]
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)
	SUB    $1, R2
	CBNZ   R2, nextRow
	RET

// SHIFT_NEXT_BYTE shifts a byte left by 0 to 7 bits, into eight halfwords.
#define SHIFT_NEXT_BYTE(dst) \
	VLD1R.P 1(R1), [dst.B8]; \
	VPMULL  V7.B8, dst.B8, dst.H8

// func neonSpreadBits(dst, src *byte, words int)
TEXT ·neonSpreadBits(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD words+16(FP), R2
	MOVD $0x8040201008040201, R3
	VDUP R3, V7.D2
	SHIFT_NEXT_BYTE(V0)

nextWord:
	// What is left of each byte meets what fell out of the next.
	SHIFT_NEXT_BYTE(V1)
	SHIFT_NEXT_BYTE(V2)
	SHIFT_NEXT_BYTE(V3)
	VUZP1  V1.B16, V0.B16, V4.B16
	SHIFT_NEXT_BYTE(V0)
	VUZP1  V3.B16, V2.B16, V5.B16
	VUZP2  V2.B16, V1.B16, V1.B16
	VUZP2  V0.B16, V3.B16, V3.B16
	VEOR   V1.B16, V4.B16, V4.B16
	VEOR   V3.B16, V5.B16, V5.B16
	VST1.P [V4.B16, V5.B16], 32(R0)
	SUB    $1, R2
	CBNZ   R2, nextWord
	RET

// func neonCollectBits(dst, src *byte, words int)
TEXT ·neonCollectBits(SB), NOSPLIT, $0-24
	MOVD  dst+0(FP), R0
	MOVD  src+8(FP), R1
	MOVD  words+16(FP), R2
	MOVD  $0x0102040810204080, R3
	VDUP  R3, V7.D2
	VMOVI $0x80, V6.B16

nextWord:
	// Give each top bit its weight, and add up runs of eight.
	VLD1.P  32(R1), [V0.B16, V1.B16]
	VCMTST  V6.B16, V0.B16, V0.B16
	VCMTST  V6.B16, V1.B16, V1.B16
	VAND    V7.B16, V0.B16, V0.B16
	VAND    V7.B16, V1.B16, V1.B16
	VADDP   V1.B16, V0.B16, V0.B16
	VADDP   V0.B16, V0.B16, V0.B16
	VADDP   V0.B16, V0.B16, V0.B16
	FMOVS.P F0, 4(R0)
	SUB     $1, R2
	CBNZ    R2, nextWord
	RET

#define ZIP(a, b, low, high) \
	VZIP1 b.B16, a.B16, low.B16; \
	VZIP2 b.B16, a.B16, high.B16

#define SHUFFLE_UP \
	ZIP(V0, V8, V16, V17); \
	ZIP(V1, V9, V18, V19); \
	ZIP(V2, V10, V20, V21); \
	ZIP(V3, V11, V22, V23); \
	ZIP(V4, V12, V24, V25); \
	ZIP(V5, V13, V26, V27); \
	ZIP(V6, V14, V28, V29); \
	ZIP(V7, V15, V30, V31)

#define SHUFFLE_DOWN \
	ZIP(V16, V24, V0, V1); \
	ZIP(V17, V25, V2, V3); \
	ZIP(V18, V26, V4, V5); \
	ZIP(V19, V27, V6, V7); \
	ZIP(V20, V28, V8, V9); \
	ZIP(V21, V29, V10, V11); \
	ZIP(V22, V30, V12, V13); \
	ZIP(V23, V31, V14, V15)

// TRANSPOSE works on V0 to V15. Each perfect shuffle rotates a byte's eight-bit
// position by one, so four of them swap its row and column.
#define TRANSPOSE SHUFFLE_UP; SHUFFLE_DOWN; SHUFFLE_UP; SHUFFLE_DOWN

#define LOAD_LANES(i, a, b) \
	LDP   (8*i)(R1), (R3, R4); \
	ADD   R2, R3; \
	ADD   R2, R4; \
	FMOVQ (R3), a; \
	FMOVQ (R4), b

#define STORE_LANES(i, a, b) \
	LDP   (8*i)(R1), (R3, R4); \
	ADD   R2, R3; \
	ADD   R2, R4; \
	FMOVQ a, (R3); \
	FMOVQ b, (R4)

// func neonGather(tile *byte, lanes *[16]*byte, offset int)
TEXT ·neonGather(SB), NOSPLIT, $0-24
	MOVD tile+0(FP), R0
	MOVD lanes+8(FP), R1
	MOVD offset+16(FP), R2
	LOAD_LANES(0, F0, F1)
	LOAD_LANES(2, F2, F3)
	LOAD_LANES(4, F4, F5)
	LOAD_LANES(6, F6, F7)
	LOAD_LANES(8, F8, F9)
	LOAD_LANES(10, F10, F11)
	LOAD_LANES(12, F12, F13)
	LOAD_LANES(14, F14, F15)
	TRANSPOSE
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)
	VST1.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(R0)
	VST1.P [V8.B16, V9.B16, V10.B16, V11.B16], 64(R0)
	VST1.P [V12.B16, V13.B16, V14.B16, V15.B16], 64(R0)
	RET

// func neonScatter(tile *byte, lanes *[16]*byte, offset int)
TEXT ·neonScatter(SB), NOSPLIT, $0-24
	MOVD tile+0(FP), R0
	MOVD lanes+8(FP), R1
	MOVD offset+16(FP), R2
	VLD1.P 64(R0), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1.P 64(R0), [V4.B16, V5.B16, V6.B16, V7.B16]
	VLD1.P 64(R0), [V8.B16, V9.B16, V10.B16, V11.B16]
	VLD1.P 64(R0), [V12.B16, V13.B16, V14.B16, V15.B16]
	TRANSPOSE
	STORE_LANES(0, F0, F1)
	STORE_LANES(2, F2, F3)
	STORE_LANES(4, F4, F5)
	STORE_LANES(6, F6, F7)
	STORE_LANES(8, F8, F9)
	STORE_LANES(10, F10, F11)
	STORE_LANES(12, F12, F13)
	STORE_LANES(14, F14, F15)
	RET
