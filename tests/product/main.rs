//! The product from outside: one module per topic, in one binary because linking is slow.

mod comparing;
mod listening;
mod logs;
mod mosquitto;
mod network;
mod promises;
mod properties;
mod rtl_tcp;
mod shared;
mod support;
