# fish completion for ledctl
function __ledctl_complete
    set -l before (commandline -opc)
    set -l current (commandline -ct)
    ledctl --complete $before[2..] "$current" 2>/dev/null
end
complete -c ledctl -f -a '(__ledctl_complete)'
