//! The `wmbus-rx` command.

fn main() -> std::process::ExitCode {
    wmbus_rx::cli::main()
}
