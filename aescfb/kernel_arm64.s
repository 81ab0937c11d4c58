//go:build !purego

// The routines of kernel_hardware.go, on ARMv8's AES instructions.
//
// A unit uses only the top of its block, so the last rounds are shared. The first
// column that a round gives out depends only on the diagonal that it takes in, so
// the diagonals of four blocks go through a round together. At unit 32 that is the
// last round. At units 8 and 1 it is the last but one, and the first bytes of
// sixteen blocks share the last.
//
// AESE adds a round key first, and most cores fuse it with an AESMC just after it.

#include "textflag.h"

#define KEYS       R0
#define FIXED_KEYS R1 // the last 11 round keys, which are also in V21 to V31
#define DST        R2
#define SRC        R3
#define WIRE       R4
#define STEPS      R5
#define STRIDE     R6
#define NEXT_KEY   R7
#define BITS_LEFT  R8

// V0 to V7 are the blocks in flight, and V8 to V11 the folded ones.
#define LOW         V12 // 16 bytes of wire
#define HIGH        V13 // the 16 after them
#define KEYSTREAM   V14
#define TEXT_IN     V15
#define DIAGONALS   V16
#define FIRST_BYTES V17
#define SCRATCH     V18
#define KEY         V20

// Byte 4c+r comes from register c-r mod 4, which ShiftRows undoes. It is that
// register's byte 5r here,
DATA diagonals<>+0(SB)/8, $0x2f3a05101f2a3500
DATA diagonals<>+8(SB)/8, $0x0f1a25303f0a1520
GLOBL diagonals<>(SB), RODATA|NOPTR, $16

// and its byte 4r here.
DATA firstBytes<>+0(SB)/8, $0x2c3804101c283400
DATA firstBytes<>+8(SB)/8, $0x0c1824303c081420
GLOBL firstBytes<>(SB), RODATA|NOPTR, $16

#define START \
	MOVD   keys_base+0(FP), KEYS;                         \
	MOVD   keys_len+8(FP), FIXED_KEYS;                    \
	MOVD   dst+24(FP), DST;                               \
	MOVD   src+32(FP), SRC;                               \
	MOVD   wire+40(FP), WIRE;                             \
	MOVD   steps+48(FP), STEPS;                           \
	MOVD   stride+56(FP), STRIDE;                         \
	SUB    $11, FIXED_KEYS;                               \
	ADD    FIXED_KEYS<<4, KEYS, FIXED_KEYS;               \
	MOVD   FIXED_KEYS, R9;                                \
	VLD1.P 64(R9), [V21.B16, V22.B16, V23.B16, V24.B16];  \
	VLD1.P 64(R9), [V25.B16, V26.B16, V27.B16, V28.B16];  \
	VLD1   (R9), [V29.B16, V30.B16, V31.B16];             \
	MOVD   $diagonals<>(SB), R9;                          \
	VLD1   (R9), [DIAGONALS.B16];                         \
	MOVD   $firstBytes<>(SB), R9;                         \
	VLD1   (R9), [FIRST_BYTES.B16]

#define NEXT_STEP(loop) \
	ADD  STRIDE, DST;  \
	ADD  STRIDE, SRC;  \
	ADD  STRIDE, WIRE; \
	SUB  $1, STEPS;    \
	CBNZ STEPS, loop

#define ROUND(key, state) AESE key.B16, state.B16; AESMC state.B16, state.B16
#define ONE_BLOCK(key)    ROUND(key, V0)
#define FOUR_BLOCKS(key)  ROUND(key, V0); ROUND(key, V1); ROUND(key, V2); ROUND(key, V3)
#define EIGHT_BLOCKS(key) FOUR_BLOCKS(key); ROUND(key, V4); ROUND(key, V5); ROUND(key, V6); ROUND(key, V7)

// ALL_BUT_TWO_ROUNDS applies BLOCKS for each of those rounds. It needs two new labels.
#define ALL_BUT_TWO_ROUNDS(BLOCKS, longKey, fixed) \
	MOVD   KEYS, NEXT_KEY;           \
	CMP    NEXT_KEY, FIXED_KEYS;     \
	BEQ    fixed;                    \
longKey:                             \
	VLD1.P 16(NEXT_KEY), [KEY.B16];  \
	BLOCKS(KEY);                     \
	CMP    NEXT_KEY, FIXED_KEYS;     \
	BNE    longKey;                  \
fixed:                               \
	BLOCKS(V21); BLOCKS(V22); BLOCKS(V23); BLOCKS(V24); \
	BLOCKS(V25); BLOCKS(V26); BLOCKS(V27); BLOCKS(V28)

#define ALL_BUT_ONE_ROUND(BLOCKS) ALL_BUT_TWO_ROUNDS(BLOCKS, longKey, fixed); BLOCKS(V29)

// LAST_ROUND also XORs state with text, which it overwrites.
#define LAST_ROUND(text, state) \
	VEOR V31.B16, text.B16, text.B16; \
	AESE V30.B16, state.B16;          \
	VEOR text.B16, state.B16, state.B16

#define FOLD(a, b, c, d, folded) VTBL DIAGONALS.B16, [a.B16, b.B16, c.B16, d.B16], folded.B16

// BLOCK_AT sets state to the block at an offset into LOW and HIGH.
#define BLOCK_AT(offset, state) VEXT $(offset), HIGH.B16, LOW.B16, state.B16

#define WORD_BLOCKS(a, b, c, d) BLOCK_AT(0, a); BLOCK_AT(4, b); BLOCK_AT(8, c); BLOCK_AT(12, d)

// EIGHT_BYTES takes the blocks at eight offsets through all rounds but the last.
#define EIGHT_BYTES(from, folded0, folded1, longKey, fixed) \
	BLOCK_AT(from+0, V0); BLOCK_AT(from+1, V1); BLOCK_AT(from+2, V2); BLOCK_AT(from+3, V3); \
	BLOCK_AT(from+4, V4); BLOCK_AT(from+5, V5); BLOCK_AT(from+6, V6); BLOCK_AT(from+7, V7); \
	ALL_BUT_TWO_ROUNDS(EIGHT_BLOCKS, longKey, fixed); \
	FOLD(V0, V1, V2, V3, folded0); \
	FOLD(V4, V5, V6, V7, folded1); \
	ROUND(V29, folded0);           \
	ROUND(V29, folded1)

// SIXTEEN_BYTES sets V0 to the state whose last round gives 16 bytes of keystream.
#define SIXTEEN_BYTES \
	EIGHT_BYTES(0, V8, V9, longKey0, fixed0);   \
	EIGHT_BYTES(8, V10, V11, longKey1, fixed1); \
	VTBL FIRST_BYTES.B16, [V8.B16, V9.B16, V10.B16, V11.B16], V0.B16

// SHIFT_IN shifts each byte of v left, and brings in the top bit of the same byte
// of x, which it overwrites.
#define SHIFT_IN(x, v) \
	VUSHR $7, x.B16, x.B16; \
	VSLI  $1, v.B16, x.B16; \
	VMOV  x.B16, v.B16

// SHIFT_BLOCK shifts v left by a bit, and brings in the top bit of next.
#define SHIFT_BLOCK(next, v) VEXT $1, next.B16, v.B16, SCRATCH.B16; SHIFT_IN(SCRATCH, v)

TEXT ·subWord(SB), NOSPLIT, $0-12
	MOVWU word+0(FP), R0
	VDUP  R0, V0.S4               // ShiftRows does nothing to four equal columns
	VEOR  V1.B16, V1.B16, V1.B16
	AESE  V1.B16, V0.B16
	VMOV  V0.S[0], R0
	MOVW  R0, ret+8(FP)
	RET

TEXT ·serialUnit1(SB), NOSPLIT, $0-64
	START
	VLD1 (WIRE), [LOW.B16]

step:
	VLD1R (SRC), [TEXT_IN.B16]
	MOVD  $8, BITS_LEFT

bit:
	VMOV LOW.B16, V0.B16
	ALL_BUT_ONE_ROUND(ONE_BLOCK)
	VMOV TEXT_IN.B16, V1.B16
	LAST_ROUND(V1, V0)
	SHIFT_BLOCK(V0, LOW)
	VSHL $1, TEXT_IN.B16, TEXT_IN.B16
	SUB  $1, BITS_LEFT
	CBNZ BITS_LEFT, bit

	VST1 LOW.B[15], (DST)
	NEXT_STEP(step)
	RET

// SERIAL encrypts units of size bytes. It loads them as all, and stores first.
#define SERIAL(size, all, first) \
	START;                                    \
	VLD1  (WIRE), [V0.B16];                   \
step:                                         \
	VMOV  V0.B16, LOW.B16;                    \
	VLD1R (SRC), [all];                       \
	ALL_BUT_ONE_ROUND(ONE_BLOCK);             \
	LAST_ROUND(TEXT_IN, V0);                  \
	VST1  first, (DST);                       \
	VEXT  $(size), V0.B16, LOW.B16, V0.B16;   \
	NEXT_STEP(step)

TEXT ·serialUnit8(SB), NOSPLIT, $0-64
	SERIAL(1, TEXT_IN.B16, V0.B[0])
	RET

TEXT ·serialUnit32(SB), NOSPLIT, $0-64
	SERIAL(4, TEXT_IN.S4, V0.S[0])
	RET

TEXT ·serialUnit128(SB), NOSPLIT, $0-64
	START
	VLD1 (WIRE), [V0.B16]

step:
	VLD1 (SRC), [TEXT_IN.B16]
	ALL_BUT_ONE_ROUND(ONE_BLOCK)
	LAST_ROUND(TEXT_IN, V0)
	VST1 [V0.B16], (DST)
	NEXT_STEP(step)
	RET

// Unit 1 is unit 8 on the wire shifted by each of 0 to 7 bits, keeping the top
// bit of each byte.
TEXT ·chunkUnit1(SB), NOSPLIT, $0-64
	START

step:
	VLD1 (WIRE), [LOW.B16, HIGH.B16]
	MOVD $8, BITS_LEFT

bit:
	SIXTEEN_BYTES
	AESE V30.B16, V0.B16
	VEOR V31.B16, V0.B16, V0.B16
	SHIFT_IN(V0, KEYSTREAM)
	SHIFT_BLOCK(HIGH, LOW)
	SHIFT_BLOCK(HIGH, HIGH)
	SUB  $1, BITS_LEFT
	CBNZ BITS_LEFT, bit

	VLD1 (SRC), [TEXT_IN.B16]
	VEOR TEXT_IN.B16, KEYSTREAM.B16, V0.B16
	VST1 [V0.B16], (DST)
	NEXT_STEP(step)
	RET

TEXT ·chunkUnit8(SB), NOSPLIT, $0-64
	START

step:
	VLD1 (WIRE), [LOW.B16, HIGH.B16]
	VLD1 (SRC), [TEXT_IN.B16]
	SIXTEEN_BYTES
	LAST_ROUND(TEXT_IN, V0)
	VST1 [V0.B16], (DST)
	NEXT_STEP(step)
	RET

TEXT ·chunkUnit32(SB), NOSPLIT, $0-64
	START

step:
	VLD1 (WIRE), [LOW.B16, HIGH.B16]
	VLD1 (SRC), [TEXT_IN.B16]
	WORD_BLOCKS(V0, V1, V2, V3)
	ALL_BUT_ONE_ROUND(FOUR_BLOCKS)
	FOLD(V0, V1, V2, V3, V8)
	LAST_ROUND(TEXT_IN, V8)
	VST1 [V8.B16], (DST)
	NEXT_STEP(step)
	RET

TEXT ·chunkUnit128(SB), NOSPLIT, $0-64
	START

step:
	VLD1 (WIRE), [V0.B16]
	VLD1 (SRC), [TEXT_IN.B16]
	ALL_BUT_ONE_ROUND(ONE_BLOCK)
	LAST_ROUND(TEXT_IN, V0)
	VST1 [V0.B16], (DST)
	NEXT_STEP(step)
	RET

TEXT ·wideUnit32(SB), NOSPLIT, $0-64
	START

step:
	VLD1 (WIRE), [LOW.B16, HIGH.B16]
	WORD_BLOCKS(V0, V1, V2, V3)
	ADD  $16, WIRE, R9
	VLD1 (R9), [LOW.B16, HIGH.B16]
	WORD_BLOCKS(V4, V5, V6, V7)
	VLD1 (SRC), [V10.B16, V11.B16]
	ALL_BUT_ONE_ROUND(EIGHT_BLOCKS)
	FOLD(V0, V1, V2, V3, V8)
	FOLD(V4, V5, V6, V7, V9)
	LAST_ROUND(V10, V8)
	LAST_ROUND(V11, V9)
	VST1 [V8.B16, V9.B16], (DST)
	NEXT_STEP(step)
	RET

// FINISH_FOUR takes four states through the last round, with text at R9 and R10.
#define FINISH_FOUR(a, b, c, d) \
	VLD1.P 64(R9), [V8.B16, V9.B16, V10.B16, V11.B16]; \
	LAST_ROUND(V8, a); LAST_ROUND(V9, b); LAST_ROUND(V10, c); LAST_ROUND(V11, d); \
	VST1.P [a.B16, b.B16, c.B16, d.B16], 64(R10)

TEXT ·wideUnit128(SB), NOSPLIT, $0-64
	START

step:
	MOVD   WIRE, R9
	VLD1.P 64(R9), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1   (R9), [V4.B16, V5.B16, V6.B16, V7.B16]
	ALL_BUT_ONE_ROUND(EIGHT_BLOCKS)
	MOVD   SRC, R9
	MOVD   DST, R10
	FINISH_FOUR(V0, V1, V2, V3)
	FINISH_FOUR(V4, V5, V6, V7)
	NEXT_STEP(step)
	RET
