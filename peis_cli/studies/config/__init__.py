"""A config file, read the way that people type it.

Every value stays text until the setting that receives it says what it is, and every value keeps
its line. So `2e-2` and `10,000` are numbers, and a fault names its place. A flag replaces the key
of the same name, and passes through the same checks.

    yaml_tree   the file as dicts, lists and text
    values      the types of the settings
    file        where the file is, what flags change in it, and which line is at fault
    common      the model and the methods, which every kind of config has
"""
