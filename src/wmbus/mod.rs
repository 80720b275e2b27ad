//! Wireless M-Bus (EN 13757), one module per layer.

pub mod link;
