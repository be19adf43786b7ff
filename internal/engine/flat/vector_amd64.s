#include "textflag.h"

TEXT ·unpack32(SB), NOSPLIT, $0-44
	MOVQ           out+0(FP), DI
	MOVQ           packed+8(FP), SI
	MOVQ           groups+16(FP), CX
	MOVQ           width+24(FP), BX
	MOVQ           spread+32(FP), AX
	VBROADCASTI128 (AX), Y1
	MOVL           base+40(FP), AX
	VMOVD          AX, X2
	VPBROADCASTD   X2, Y2

next:
	VMOVDQU     (SI), X0
	VINSERTI128 $1, (SI)(BX*4), Y0, Y0
	VPSHUFB     Y1, Y0, Y0
	VPADDD      Y2, Y0, Y0
	VMOVDQU     Y0, (DI)
	LEAQ        (SI)(BX*8), SI
	ADDQ        $32, DI
	DECQ        CX
	JNZ         next
	VZEROUPPER
	RET

TEXT ·unpack64(SB), NOSPLIT, $0-56
	MOVQ         out+0(FP), DI
	MOVQ         packed+8(FP), SI
	MOVQ         groups+16(FP), CX
	MOVQ         width+24(FP), BX
	MOVQ         spread+32(FP), AX
	VMOVDQU      (AX), X1
	VPBROADCASTQ base+40(FP), Y2
	VPBROADCASTQ factor+48(FP), Y3

next:
	VMOVDQU   (SI), X0
	VPSHUFB   X1, X0, X0
	VPMOVZXDQ X0, Y0
	VPMULUDQ  Y3, Y0, Y0
	VPADDQ    Y2, Y0, Y0
	VMOVDQU   Y0, (DI)
	LEAQ      (SI)(BX*4), SI
	ADDQ      $32, DI
	DECQ      CX
	JNZ       next
	VZEROUPPER
	RET

TEXT ·scale(SB), NOSPLIT, $0-40
	MOVQ         out+0(FP), DI
	MOVQ         values+8(FP), SI
	MOVQ         groups+16(FP), CX
	VBROADCASTSD factor+24(FP), Y1
	VPBROADCASTQ offset+32(FP), Y2

	// The fraction of 2^52 + n is the integer n.
	MOVQ         $0x4330000000000000, AX
	VMOVQ        AX, X3
	VPBROADCASTQ X3, Y3
	VPSUBQ       Y3, Y2, Y2

next:
	VPOR     (SI), Y3, Y0
	VSUBPD   Y3, Y0, Y0
	VMULPD   Y1, Y0, Y0
	VROUNDPD $3, Y0, Y0
	VADDPD   Y3, Y0, Y0
	VPADDQ   Y2, Y0, Y0
	VMOVDQU  Y0, (DI)
	ADDQ     $32, SI
	ADDQ     $32, DI
	DECQ     CX
	JNZ      next
	VZEROUPPER
	RET

#define SUM_LANES(wide, low, to) \
	VEXTRACTI128 $1, wide, X0;   \
	VPADDQ       X0, low, low;   \
	VPSHUFD      $0x4e, low, X0; \
	VPADDQ       X0, low, low;   \
	VMOVQ        low, to

TEXT ·sumWhere(SB), NOSPLIT, $0-40
	MOVQ  values+0(FP), SI
	MOVQ  chosen+8(FP), BX
	MOVQ  groups+16(FP), CX
	VPXOR Y2, Y2, Y2
	VPXOR Y3, Y3, Y3
	VPXOR Y4, Y4, Y4

next:
	VMOVDQU   (SI), Y0
	VPMOVZXBQ (BX), Y1
	VPSUBQ    Y1, Y4, Y1
	VPAND     Y0, Y1, Y1
	VPADDQ    Y1, Y2, Y2
	VPADDQ    Y0, Y3, Y3
	ADDQ      $32, SI
	ADDQ      $4, BX
	DECQ      CX
	JNZ       next
	SUM_LANES(Y2, X2, AX)
	SUM_LANES(Y3, X3, BX)
	MOVQ      AX, ofChosen+24(FP)
	MOVQ      BX, ofAll+32(FP)
	VZEROUPPER
	RET

TEXT ·unchosen(SB), NOSPLIT, $0-48
	MOVQ  out+0(FP), DI
	MOVQ  values+8(FP), SI
	MOVQ  chosen+16(FP), BX
	MOVQ  groups+24(FP), CX
	MOVQ  setBits+32(FP), R8
	XORL  DX, DX
	VPXOR X2, X2, X2

next:
	VMOVQ     (BX), X0
	VPCMPEQB  X2, X0, X0
	VPMOVMSKB X0, AX
	MOVBLZX   AX, AX
	VPMOVZXBD (R8)(AX*8), Y1
	VPERMD    (SI), Y1, Y0
	VMOVDQU   Y0, (DI)(DX*4)
	POPCNTL   AX, AX
	ADDQ      AX, DX
	ADDQ      $32, SI
	ADDQ      $8, BX
	DECQ      CX
	JNZ       next
	MOVQ      DX, ret+40(FP)
	VZEROUPPER
	RET
