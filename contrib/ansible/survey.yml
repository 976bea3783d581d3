---
# ansible-playbook -i INVENTORY survey.yml -e gt87_survey_duration=2h
# The variables are in roles/gt87_survey/defaults/main.yml.
- name: Survey the antennas of the time servers
  hosts: all
  become: true
  gather_facts: false
  roles:
    - gt87_survey
