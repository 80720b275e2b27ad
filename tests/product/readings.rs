//! Makers' layouts, and values that must not be trusted.
