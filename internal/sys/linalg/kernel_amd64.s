//go:build !noasm

#include "textflag.h"

// FOUR loads the data pointers of the four slices at AX into R8 to R11.
#define FOUR \
	MOVQ 0(AX), R8   \
	MOVQ 24(AX), R9  \
	MOVQ 48(AX), R10 \
	MOVQ 72(AX), R11

#define ZERO(a, b, c, d) \
	VXORPD a, a, a \
	VXORPD b, b, b \
	VXORPD c, c, c \
	VXORPD d, d, d

// SUMS stores the lane sums (l0 + l1) + (l2 + l3) of a, b, c and d at off(DI).
#define SUMS(a, b, c, d, off) \
	VHADDPD    b, a, a        \
	VHADDPD    d, c, c        \
	VPERM2F128 $0x20, c, a, b \
	VPERM2F128 $0x31, c, a, d \
	VADDPD     d, b, a        \
	VMOVUPD    a, off(DI)

// THREE accumulates the vector at x times Y12, Y13 and Y14 in a, b and c.
#define THREE(x, a, b, c) \
	VMOVUPD     (x)(AX*8), Y15 \
	VFMADD231PD Y15, Y12, a    \
	VFMADD231PD Y15, Y13, b    \
	VFMADD231PD Y15, Y14, c

// func dot4AVX(out *[4]float64, x *[4][]float64, y []float64)
TEXT ·dot4AVX(SB), NOSPLIT, $0-40
	MOVQ out+0(FP), DI
	MOVQ x+8(FP), AX
	FOUR
	MOVQ y_base+16(FP), SI
	MOVQ y_len+24(FP), CX
	ZERO(Y0, Y1, Y2, Y3)
	XORQ AX, AX

loop:
	VMOVUPD     (SI)(AX*8), Y4
	VFMADD231PD (R8)(AX*8), Y4, Y0
	VFMADD231PD (R9)(AX*8), Y4, Y1
	VFMADD231PD (R10)(AX*8), Y4, Y2
	VFMADD231PD (R11)(AX*8), Y4, Y3
	ADDQ        $4, AX
	CMPQ        AX, CX
	JLT         loop
	SUMS(Y0, Y1, Y2, Y3, 0)
	VZEROUPPER
	RET

// func dot4x3AVX(out *[3][4]float64, x *[4][]float64, y *[3][]float64)
TEXT ·dot4x3AVX(SB), NOSPLIT, $0-24
	MOVQ out+0(FP), DI
	MOVQ x+8(FP), AX
	FOUR
	MOVQ y+16(FP), AX
	MOVQ 0(AX), SI
	MOVQ 8(AX), CX
	MOVQ 24(AX), BX
	MOVQ 48(AX), DX
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	ZERO(Y8, Y9, Y10, Y11)
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y12
	VMOVUPD (BX)(AX*8), Y13
	VMOVUPD (DX)(AX*8), Y14
	THREE(R8, Y0, Y4, Y8)
	THREE(R9, Y1, Y5, Y9)
	THREE(R10, Y2, Y6, Y10)
	THREE(R11, Y3, Y7, Y11)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	SUMS(Y0, Y1, Y2, Y3, 0)
	SUMS(Y4, Y5, Y6, Y7, 32)
	SUMS(Y8, Y9, Y10, Y11, 64)
	VZEROUPPER
	RET

// func axpy4AVX(y []float64, c *[4]float64, x *[4][]float64)
TEXT ·axpy4AVX(SB), NOSPLIT, $0-40
	MOVQ         y_base+0(FP), DI
	MOVQ         y_len+8(FP), CX
	MOVQ         c+24(FP), AX
	VBROADCASTSD 0(AX), Y0
	VBROADCASTSD 8(AX), Y1
	VBROADCASTSD 16(AX), Y2
	VBROADCASTSD 24(AX), Y3
	MOVQ         x+32(FP), AX
	FOUR
	XORQ         AX, AX

loop:
	VMOVUPD     (DI)(AX*8), Y4
	VFMADD231PD (R8)(AX*8), Y0, Y4
	VFMADD231PD (R9)(AX*8), Y1, Y4
	VFMADD231PD (R10)(AX*8), Y2, Y4
	VFMADD231PD (R11)(AX*8), Y3, Y4
	VMOVUPD     Y4, (DI)(AX*8)
	ADDQ        $4, AX
	CMPQ        AX, CX
	JLT         loop
	VZEROUPPER
	RET

// func rotateAVX(x, y []float64, c, s float64)
TEXT ·rotateAVX(SB), NOSPLIT, $0-64
	MOVQ         x_base+0(FP), SI
	MOVQ         x_len+8(FP), CX
	MOVQ         y_base+24(FP), DI
	VBROADCASTSD c+48(FP), Y0
	VBROADCASTSD s+56(FP), Y1
	XORQ         AX, AX

loop:
	VMOVUPD      (SI)(AX*8), Y2
	VMOVUPD      (DI)(AX*8), Y3
	VMULPD       Y0, Y2, Y4
	VMULPD       Y0, Y3, Y5
	VFMADD231PD  Y1, Y3, Y4
	VFNMADD231PD Y1, Y2, Y5
	VMOVUPD      Y4, (SI)(AX*8)
	VMOVUPD      Y5, (DI)(AX*8)
	ADDQ         $4, AX
	CMPQ         AX, CX
	JLT          loop
	VZEROUPPER
	RET
