//! The product from outside: one module per topic, in one binary because linking is slow.

mod band;
mod comparing;
mod devices;
mod first_hour;
mod home_assistant;
mod listening;
mod logs;
mod mosquitto;
mod network;
mod page;
mod promises;
mod properties;
mod readings;
mod rtl_tcp;
mod shared;
mod silence;
mod store;
mod support;
