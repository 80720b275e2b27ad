//! What a new user brings and tries. Every id and key in `files/` is made up.

mod keys;
mod overwriting;
mod samples;
mod tables;

/// One telegram of meter 40718253.
const RECORDING: &str = "one_868.95M_1000k.cu8";

fn path(name: &str) -> String {
    format!("{}/tests/product/first_hour/files/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}
