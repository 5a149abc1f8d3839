"""The numbers that the builder, the executor and the gate agree on."""

# An instruction is a row: one of these, a kernel's address, its state's address, and a jump.
CALL = 0
EVALUATE_POSITIONS = 1  # call the kernel, and keep what it requests for the gate that follows
EVALUATE_MEMORIES = 2
GATE = 3
JUMP = 4
JUMP_IF = 5
JUMP_UNLESS = 6
ENTER = 7
TURN = 8  # jumps back to the block's steps if the kernel wants another turn
LEAVE = 9
BEGIN_ITERATION = 10
END_ITERATION = 11

# Why the executor returned. From EVALS on, a stopping rule has fired.
GO_ON = 0
PAUSED = 1
ASKING = 2
ITERATED = 3
EVALS = 4
ITERATIONS = 5
TARGET = 6
PATIENCE = 7
IDLE = 8
