//! The `proxal` command.

/// It asks for large pages, which spares a large model most of its page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    proxal::run_command_line()
}
