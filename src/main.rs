//! The `mindtris-sim` command.

fn main() -> std::process::ExitCode {
    mindtris_sim::cli::main()
}
