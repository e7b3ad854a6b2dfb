# bash completion for ledctl
_ledctl() {
    mapfile -t COMPREPLY < <(ledctl --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -F _ledctl ledctl
