"""hexprec's values inside a C or Fortran program: the library that `hexprec link` builds, and the server behind it."""
