"""How each kind of answer is shown: one `AnswerView` for each, which `view.view_of` looks up.

To add a kind, add a module here with a subclass of `AnswerView` under `@register_view`. Every
module of this folder is imported on the first look-up, so no list has to name it.
"""
