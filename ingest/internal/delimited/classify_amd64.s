//go:build !purego

#include "textflag.h"

DATA newline<>+0(SB)/1, $0x0a
GLOBL newline<>(SB), RODATA, $1
DATA quote<>+0(SB)/1, $0x22
GLOBL quote<>(SB), RODATA, $1

// STORE writes the high bits of the 64 bytes in two registers to a field of the block.
#define STORE(first, second, offset) \
	VPMOVMSKB first, AX;  \
	VPMOVMSKB second, BX; \
	SHLQ      $32, BX;    \
	ORQ       BX, AX;     \
	MOVQ      AX, offset(DI)

// func classifyAVX2(b *block, text *[64]byte, separator, other byte)
TEXT ·classifyAVX2(SB), NOSPLIT, $0-18
	MOVQ    b+0(FP), DI
	MOVQ    text+8(FP), SI
	VMOVDQU (SI), Y0
	VMOVDQU 32(SI), Y1

	MOVBLZX      separator+16(FP), AX
	MOVBLZX      other+17(FP), BX
	VMOVD        AX, X2
	VMOVD        BX, X3
	VPBROADCASTB X2, Y2
	VPBROADCASTB X3, Y3
	VPCMPEQB     Y0, Y2, Y4
	VPCMPEQB     Y1, Y2, Y5
	VPCMPEQB     Y0, Y3, Y6
	VPCMPEQB     Y1, Y3, Y7
	VPOR         Y4, Y6, Y4
	VPOR         Y5, Y7, Y5
	STORE(Y4, Y5, 0)

	VPBROADCASTB newline<>(SB), Y2
	VPCMPEQB     Y0, Y2, Y4
	VPCMPEQB     Y1, Y2, Y5
	STORE(Y4, Y5, 8)

	VPBROADCASTB quote<>(SB), Y2
	VPCMPEQB     Y0, Y2, Y4
	VPCMPEQB     Y1, Y2, Y5
	STORE(Y4, Y5, 16)

	STORE(Y0, Y1, 24)
	VZEROUPPER
	RET
