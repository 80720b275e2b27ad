//! A band that is shared.
