//! The `rollgrep` command.

#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

#[global_allocator]
static ALLOCATOR: rollgrep::ExitingAllocator = rollgrep::ExitingAllocator;

rollgrep::entry_point!(rollgrep::run_command);
