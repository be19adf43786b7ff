#include "textflag.h"

// A branch is 128 bytes: 16 starts, and then 16 children.

TEXT ·descendByVectors(SB), NOSPLIT, $0-40
	MOVQ         branches+0(FP), SI
	MOVQ         height+8(FP), CX
	MOVL         root+16(FP), AX
	MOVL         before+20(FP), BX
	MOVQ         grow+24(FP), DX
	VMOVD        DX, X3
	VPBROADCASTD X3, Y3

next:
	SHLQ         $7, AX
	ADDQ         SI, AX
	VMOVD        BX, X0
	VPBROADCASTD X0, Y0
	VMOVDQU      (AX), Y4
	VMOVDQU      32(AX), Y5
	VPCMPGTD     Y0, Y4, Y1
	VPCMPGTD     Y0, Y5, Y2

	// Each later child leaves two bits in the mask, in whatever order.
	VPACKSSDW Y2, Y1, Y0
	VPMOVMSKB Y0, DX
	NOTL      DX
	POPCNTL   DX, DX
	SUBL      -4(AX)(DX*2), BX
	MOVL      60(AX)(DX*2), DI
	VPAND     Y3, Y1, Y1
	VPAND     Y3, Y2, Y2
	VPADDD    Y1, Y4, Y4
	VPADDD    Y2, Y5, Y5
	VMOVDQU   Y4, (AX)
	VMOVDQU   Y5, 32(AX)
	MOVL      DI, AX
	DECQ      CX
	JNZ       next
	MOVL      AX, leaf+32(FP)
	MOVL      BX, inLeaf+36(FP)
	VZEROUPPER
	RET

TEXT ·ascendByVectors(SB), NOSPLIT, $0-44
	MOVQ branches+0(FP), SI
	MOVQ parents+8(FP), DI
	MOVQ later+16(FP), R8
	MOVQ height+24(FP), CX
	MOVL parent+32(FP), AX
	XORL BX, BX

next:
	MOVL    AX, DX
	ANDL    $15, DX
	SHRL    $4, AX
	MOVQ    AX, R9
	MOVL    (DI)(AX*4), AX
	SHLQ    $7, R9
	ADDQ    SI, R9
	ADDL    (R9)(DX*4), BX
	SHLL    $6, DX
	VMOVDQU (R9), Y0
	VMOVDQU 32(R9), Y1
	VPSUBD  (R8)(DX*1), Y0, Y0
	VPSUBD  32(R8)(DX*1), Y1, Y1
	VMOVDQU Y0, (R9)
	VMOVDQU Y1, 32(R9)
	DECQ    CX
	JNZ     next
	MOVL    BX, before+40(FP)
	VZEROUPPER
	RET
