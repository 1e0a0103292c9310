"""Values with their errors, the loop that secures their digits, and the result that users get."""
