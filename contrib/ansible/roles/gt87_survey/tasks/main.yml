---
# Applies the receiver's settings in gt87.toml, and brings it to position hold. The package must be installed.

- name: Bring the receiver to the position asked for
  vars:
    gt87_survey_values:
      hold: "{{ gt87_survey_hold if gt87_survey_hold is string else gt87_survey_hold | join(',') }}"
      duration: "{{ gt87_survey_duration }}"
      sigma: "{{ gt87_survey_sigma }}"
      timeout: "{{ gt87_survey_timeout }}"
    gt87_survey_switches:
      ellipsoidal: "{{ gt87_survey_ellipsoidal }}"
      replace: "{{ gt87_survey_replace }}"
      strict: "{{ gt87_survey_strict }}"
      no-wait: "{{ not gt87_survey_wait | bool }}"
  ansible.builtin.command:
    cmd: >-
      {{ gt87_survey_script | quote }}
      {% for name, value in gt87_survey_values.items() if value %}--{{ name }} {{ value | string | quote }} {% endfor %}
      {% for name, value in gt87_survey_switches.items() if value | bool %}--{{ name }} {% endfor %}
      {{ gt87_survey_options | map('string') | map('quote') | join(' ') }}
  # A survey can take a week, and must not depend on one SSH connection.
  async: 700000
  poll: "{{ gt87_survey_poll }}"
  when: not ansible_check_mode
  register: gt87_survey_run
  # A time scale that the receiver does not show yet is sent again each time, which changes nothing.
  changed_when: >-
    (gt87_survey_run.stdout | default('{}', true) | from_json).changed | default(false)
    or gt87_survey_run.stderr | default('') is search('(?m)^set (?!time-align: unknown)')

- name: Keep the result as gt87_survey_result
  ansible.builtin.set_fact:
    gt87_survey_result: "{{ gt87_survey_run.stdout | from_json }}"
  when: not ansible_check_mode

- name: Show the warnings
  ansible.builtin.debug:
    msg: "{{ gt87_survey_run.stderr_lines | select('search', 'warning:') | list }}"
  when: gt87_survey_run.stderr | default('') is search('warning:')
