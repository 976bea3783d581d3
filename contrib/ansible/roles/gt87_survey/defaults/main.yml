---
# What to ask for: a known position, or else a survey's limits. With none of the three, a survey lasts 8 hours.
gt87_survey_hold: ""           # such as "37.7870,-122.4510,31.5", or [37.7870, -122.4510, 31.5]
gt87_survey_ellipsoidal: false # the height in gt87_survey_hold is above the WGS 84 ellipsoid
gt87_survey_duration: ""       # such as 2h
gt87_survey_sigma: ""          # such as 3m

# Replace another held position, another survey, or a weaker one. Otherwise the first two are failures.
gt87_survey_replace: true
# Fail if the position is from a weaker survey than was asked for.
gt87_survey_strict: true
# With false, the role returns as soon as a survey has begun, and the daemon stores its result.
gt87_survey_wait: true
gt87_survey_timeout: ""        # such as 12h

# More options for gt87-survey-in, such as ["--config", "/etc/gt87/roof.toml"].
gt87_survey_options: []
gt87_survey_script: /usr/share/gt87/survey/gt87-survey-in
# How many seconds Ansible lets pass between two looks at a running survey.
gt87_survey_poll: 15
