// A guest of a few instructions. It prints "up", and then does what each letter typed at it says.

#define UART 0x09000000

	b	start			// The header of an Image
	.long	0
	.quad	0, 0x10000, 2, 0, 0, 0
	.ascii	"ARM\x64"
	.long	0

start:	mov	x19, #UART
	mov	w0, #0x70		// Eight bits, with FIFOs
	str	w0, [x19, #0x2c]
	mov	w0, #0xb01		// On in both directions, with RTS
	str	w0, [x19, #0x30]
	.irp	letter, 'u', 'p', 10
	mov	w0, #\letter
	str	w0, [x19]
	.endr

next:	ldr	w0, [x19, #0x18]
	tbnz	w0, #4, next		// Nothing has been received
	ldr	w1, [x19]
	ldr	w0, =0x84000008		// o: power off
	cmp	w1, #'o'
	b.eq	psci
	ldr	w0, =0x84000009		// r: reset
	cmp	w1, #'r'
	b.eq	psci
	cmp	w1, #'s'		// s: spin
	b.eq	.
	cmp	w1, #'j'		// j: jump to nowhere, with no exception vectors
	b.eq	jump
	str	w1, [x19]		// Anything else: echo it
	b	next

psci:	hvc	#0
	b	.

jump:	mov	x0, #0
	br	x0
