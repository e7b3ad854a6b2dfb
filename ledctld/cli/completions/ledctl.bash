# bash completion for ledctl
_ledctl() {
    mapfile -t COMPREPLY < <(ledctl --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
    # Have bash quote file names, and add no space after a folder.
    case "${COMP_WORDS[*]:0:COMP_CWORD} " in
        *" --config "* | *" -- "*) compopt -o filenames 2>/dev/null || true ;;
    esac
}
complete -F _ledctl ledctl
