"""Write a program as C, and compile it."""
