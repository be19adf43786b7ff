#include "textflag.h"

TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVD base+0(FP), R0
	MOVD stride+8(FP), R1
	MOVD indexes_base+16(FP), R2
	MOVD indexes_len+24(FP), R3

next:
	CBZ     R3, done
	SUB     $1, R3
	MOVWU.P 4(R2), R4
	MUL     R1, R4
	ADD     R0, R4
	PRFM    (R4), PLDL1KEEP
	B       next

done:
	RET

TEXT ·prefetchVia(SB), NOSPLIT, $0-76
	MOVD  base+0(FP), R0
	MOVD  stride+8(FP), R1
	MOVD  positions_base+16(FP), R5
	MOVD  positions_len+24(FP), R6
	MOVD  indexes_base+40(FP), R2
	MOVD  indexes_len+48(FP), R3
	MOVWU head+64(FP), R7
	MOVWU length+68(FP), R8
	MOVWU mask+72(FP), R9

next:
	CBZ     R3, done
	SUB     $1, R3
	MOVWU.P 4(R2), R4
	CMP     R6, R4
	BHS     next

	// A position outside the span becomes the span's end, with no branch to mispredict.
	MOVWU (R5)(R4<<2), R4
	SUBW  R7, R4
	CMPW  R8, R4
	CSELW HI, R8, R4, R4
	ADDW  R7, R4
	ANDW  R9, R4
	MUL   R1, R4
	ADD   R0, R4
	PRFM  (R4), PLDL1KEEP
	B     next

done:
	RET
