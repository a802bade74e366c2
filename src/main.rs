//! The `fmuloop` command.

fn main() -> std::process::ExitCode {
    fmuloop::cli::main()
}
