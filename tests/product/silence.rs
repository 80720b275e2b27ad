//! A run that hears nothing says why.
