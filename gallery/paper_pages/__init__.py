"""What make_papers.py is made of: one module for each paper, and what they share."""
