# Works as a configure script does: many short commands, pipes, small files and substitutions.
set -eu

echo "checking the system... $(uname -s | tr A-Z a-z)"
: >config.h
for program in awk grep install missing sed; do
  found=no
  for folder in $(echo "$PATH" | sed 's/:/ /g'); do
    if test -f "$folder/$program" && test -x "$folder/$program"; then
      found=$folder/$program
      break
    fi
  done
  echo "checking for $program... $found"
done

for header in errno.h missing.h stdio.h stdlib.h unistd.h; do
  cat >conftest.c <<END
#include <$header>
int main(void) { return 0; }
END
  macro=HAVE_$(echo "$header" | tr a-z. A-Z_)
  if grep -qs define /usr/include/aarch64-linux-musl/"$header"; then
    echo "#define $macro 1" >>config.h
  fi
  echo "checking $(basename conftest.c .c) $(expr "$header" : '\(.*\)\.h')"
  rm -f conftest.c
done
sort config.h | sed 's/ 1$//'
