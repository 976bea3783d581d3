//! What to change on a Raspberry Pi, whose boot files decide whether there is a port and a pulse.

use crate::probe::board::RaspberryPi;

const OVERLAY: &str = "dtoverlay=pps-gpio";

/// Each sentence names one thing in the way of the header's serial port.
pub fn about_port(pi: &RaspberryPi) -> Vec<String> {
    let config = pi.boot.join("config.txt");
    let switches: &[&str] = match pi.is_pi_5() {
        true => &["dtparam=uart0", "dtoverlay=uart0"],
        false => &["enable_uart=1"],
    };
    let is_on = switches.iter().any(|line| pi.setting(line).is_some());
    let lines = match pi.is_pi_5() {
        true => "`dtparam=uart0=on`",
        false => "`enable_uart=1` and `dtoverlay=disable-bt`",
    };
    let switched_off = (!is_on).then(|| {
        format!(
            "If the receiver is on this Raspberry Pi's header, add {lines} to {}, and reboot",
            config.display()
        )
    });
    let all = [about_console(pi), switched_off, missing_overlay(pi)];
    all.into_iter().flatten().collect()
}

pub fn about_console(pi: &RaspberryPi) -> Option<String> {
    let (word, _) = pi.serial_console()?;
    Some(format!(
        "This Raspberry Pi has a serial console. Remove `{word}` from {}, and reboot",
        pi.boot.join("cmdline.txt").display()
    ))
}

fn missing_overlay(pi: &RaspberryPi) -> Option<String> {
    pi.setting(OVERLAY).is_none().then(|| {
        format!(
            "For a pulse on pin 12, add `{OVERLAY},gpiopin=18` to {}, and reboot",
            pi.boot.join("config.txt").display()
        )
    })
}

pub fn about_pulse(pi: &RaspberryPi, has_gpio_source: bool) -> String {
    let config = pi.boot.join("config.txt");
    let (config, line) = (config.display(), pi.setting(OVERLAY).unwrap_or_default());
    missing_overlay(pi).unwrap_or_else(|| match has_gpio_source {
        true => format!("Check that the pulse is wired to the GPIO of `{line}` in {config}. The default is GPIO 18, on pin 12"),
        false => format!("{config} has `{line}`, but the kernel has no such source. Reboot, and check that the line is in the section [all]"),
    })
}

pub fn about_edge(pi: &RaspberryPi) -> Option<String> {
    let line = pi.setting(OVERLAY)?;
    let change = match line.contains("assert_falling_edge") {
        true => "Remove `,assert_falling_edge` from",
        false => "Add `,assert_falling_edge` to",
    };
    let config = pi.boot.join("config.txt");
    Some(format!(
        "{change} `{line}` in {}, and reboot",
        config.display()
    ))
}
