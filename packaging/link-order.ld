/*
 * Sets apart what a serving daemon does not run, by a part of each symbol's name. A name that is
 * missing here costs some memory, and nothing else.
 */
SECTIONS {
  .rodata.rare : { *(.rodata.*encoding_rs* .rodata.*unicode*) }
} INSERT AFTER .rodata;

SECTIONS {
  .text.rare : {
    *(.text.*clap* .text.*toml* .text.*serde* .text.*encoding_rs* .text.*humantime* .text.*roff*)
    *(.text.*ratatui* .text.*crossterm* .text.*kasuari* .text.*indicatif* .text.*console*)
    *(.text.*prometheus* .text.*tempfile* .text.*unicode* .text.*chrono*format*)
    *(.text.*btree* .text.*hashbrown* .text.*process* .text.*slice4sort* .text.*fmt..Debug*)
    *(.text.*gimli*read* .text.*addr2line* .text.*backtrace_rs* .text.*demangle* .text.*miniz*)
    *(.text.*gt87_refclock*cli* .text.*gt87_refclock?config* .text.*gt87_refclock..config*)
    *(.text.*gt87_refclock*doctor* .text.*gt87_refclock*monitor* .text.*gt87_refclock*selftest*)
    *(.text.*gt87_refclock*sim* .text.*gt87_refclock*state* .text.*gt87_refclock*report*)
    *(.text.*gt87_refclock*summary* .text.*gt87_refclock*metrics* .text.*gt87_refclock*trace*)
  }
} INSERT AFTER .text;
