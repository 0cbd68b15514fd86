//! The `sqclp-eval` command. Its code is a module, so that the Python package can include it too.

mod command;

fn main() -> std::process::ExitCode {
    command::run(std::env::args_os().collect()).into()
}
