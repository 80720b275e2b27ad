//! What a new user brings and tries.
