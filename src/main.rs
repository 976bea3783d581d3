fn main() -> std::process::ExitCode {
    gt87_refclock::main()
}
