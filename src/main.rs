//! The `rollgrep` command.

#[global_allocator]
static ALLOCATOR: rollgrep::ExitingAllocator = rollgrep::ExitingAllocator;

fn main() -> std::process::ExitCode {
    rollgrep::run_command()
}
