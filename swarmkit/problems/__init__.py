"""What is optimised: spaces, objectives and constraints, and how they are called."""
