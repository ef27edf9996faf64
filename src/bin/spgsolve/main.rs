//! The `spgsolve` program.

fn main() {}
