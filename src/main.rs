//! The `proxal` command.

fn main() -> std::process::ExitCode {
    proxal::run_command_line()
}
