# packaging/build-rpm stages the files and passes gt87_tree and gt87_version.
# The scriptlets use no systemd macros, so that any distribution's rpmbuild will do.
%global debug_package %{nil}
%global _build_id_links none
%global __os_install_post %{nil}

Name: gt87-refclock
Version: %{gt87_version}
Release: 1
Summary: Reference clock driver for the Furuno GT-87 GNSS receiver
# The binary contains the serialport crate, which is under the MPL.
License: (MIT OR Apache-2.0) AND MPL-2.0
Requires(post): systemd
Requires(preun): systemd
Recommends: acl
Suggests: chrony

%description
The gt87 daemon pairs the receiver's pulse with the second that it names, and
hands the result to chronyd, ntpd, ntpd-rs or linuxptp. When it cannot vouch
for a second it sends nothing and says why.

%install
cp -a "%{gt87_tree}/." "%{buildroot}"

%post
systemd-sysusers gt87.conf
if [ -d /run/udev ]; then
    udevadm control --reload || :
    udevadm trigger --subsystem-match=pps --subsystem-match=ptp || :
fi
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
fi

%preun
if [ "$1" -eq 0 ]; then
    systemctl --no-reload disable gt87.service gt87-web.service gt87@.service || :
    if [ -d /run/systemd/system ]; then
        systemctl stop gt87.service gt87-web.service 'gt87@*.service' || :
    fi
fi

%postun
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
    if [ "$1" -ge 1 ]; then
        systemctl try-restart gt87.service gt87-web.service 'gt87@*.service' || :
    fi
fi

%files
%dir /etc/gt87
%config(noreplace) /etc/gt87/gt87.toml
/usr/bin/gt87
/usr/libexec/gt87
/usr/lib/systemd/system/*
/usr/lib/sysusers.d/gt87.conf
/usr/lib/udev/rules.d/49-gt87.rules
/usr/share/bash-completion/completions/gt87
/usr/share/fish/vendor_completions.d/gt87.fish
/usr/share/zsh/site-functions/_gt87
/usr/share/gt87
%doc /usr/share/doc/%{name}
%doc /usr/share/man/man?/*
%license /usr/share/licenses/%{name}
