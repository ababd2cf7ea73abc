//! Runs each GPU case natively, as a test of its own name.

fn main() -> anyhow::Result<std::process::ExitCode> {
    tinplate_tests::harness::native::main()
}
