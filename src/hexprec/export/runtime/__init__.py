"""The source files that every exported file holds. hexprec itself only copies them."""
