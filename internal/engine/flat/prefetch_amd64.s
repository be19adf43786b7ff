#include "textflag.h"

TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVQ base+0(FP), AX
	MOVQ stride+8(FP), BX
	MOVQ indexes_base+16(FP), SI
	MOVQ indexes_len+24(FP), CX

next:
	DECQ       CX
	JLT        done
	MOVL       (SI), DX
	ADDQ       $4, SI
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	JMP        next

done:
	RET

TEXT ·prefetchVia(SB), NOSPLIT, $0-76
	MOVQ base+0(FP), AX
	MOVQ stride+8(FP), BX
	MOVQ positions_base+16(FP), DI
	MOVQ positions_len+24(FP), R8
	MOVQ indexes_base+40(FP), SI
	MOVQ indexes_len+48(FP), CX
	MOVL head+64(FP), R9
	MOVL length+68(FP), R10
	MOVL mask+72(FP), R11

next:
	DECQ CX
	JLT  done
	MOVL (SI), DX
	ADDQ $4, SI
	CMPQ DX, R8
	JCC  next

	// A position outside the span becomes the span's end, with no branch to mispredict.
	MOVL       (DI)(DX*4), DX
	SUBL       R9, DX
	CMPL       DX, R10
	CMOVLHI    R10, DX
	ADDL       R9, DX
	ANDL       R11, DX
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	JMP        next

done:
	RET
