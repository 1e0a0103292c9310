"""From an expression to code that is accurate everywhere: closed forms, a program, its text, and its trial."""
