//! The product from outside: one module per topic, in one binary because linking is slow.

mod logs;
mod support;
