# Bash completion for fatscope. The options come from the program's own help.
# shellcheck shell=bash

_fatscope() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local commands='info ls cat extract chain explain dump check diff find scan set'
    local command='' words='' word
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ -z $command && " $commands " == *" $word "* ]] && command=$word
    done
    case $previous in
    --fat) words='12 16 32' ;;
    --codepage) words='437 850 852 866 932 936' ;;
    --copy) words='1 2' ;;
    --read-as) words='boot mbr directory fat12 fat16 fat32' ;;
    --assume) words=$("$1" --assume '?' 2>&1 | sed 's/.*choose from//; s/,//g') ;;
    -p | --partition | --offset | --depth | --unpack-limit | --time-limit | --at) return ;;
    *)
        if [[ $current == -* ]]; then
            words=$("$1" ${command:+"$command"} --help | sed -En 's/^  (-., )?(--[a-z-]+).*/\2/p')
        else
            [[ -n $command ]] || words=$commands
            compopt -o filenames 2>/dev/null
            mapfile -t COMPREPLY < <(compgen -f -- "$current")
        fi
        ;;
    esac
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _fatscope fatscope
